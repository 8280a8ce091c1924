"""Sizes beyond which a file is refused. Each is far above what real recordings need."""

MAX_INPUT_BYTES = 2 * 1024**3
MAX_LINE_CHARACTERS = 100_000
MAX_XML_DEPTH = 64
MAX_OUTPUT_ROWS = 20_000_000
MAX_INPUT_LINES = 100_000_000
#: Rows that are shorter than their header are filled up, which takes memory.
MAX_ABSENT_CELLS = 50_000_000
#: A bag is read piece by piece, so its limits are on a piece and on what is kept.
MAX_CHUNK_BYTES = 256 * 1024**2
MAX_BAG_POSES = 20_000_000
MAX_JOINTS = 10_000


def too_large() -> str:
    return f"the content is over the limit of {MAX_INPUT_BYTES / 1024**3:g} GiB; split the file"
