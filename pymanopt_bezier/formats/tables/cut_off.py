"""A file whose writer was stopped in the middle of its last row."""

import re

from ..text.file import TextFile
from .dialect import SPACE, Dialect, is_remark, is_value, split_line

#: The rows before the last that show how a whole one looks.
_EARLIER_ROWS = 20


def whole_lines(source: TextFile, dialect: Dialect) -> int:
    """The number of lines, less a last one that has no end and is plainly short."""
    count = len(source.starts) - 1
    lines = [*source.lines(max(count - 1 - _EARLIER_ROWS, dialect.start))]
    if source.is_ended or not lines or is_remark(lines[-1]):
        return count
    *earlier, last = (split_line(line, dialect.separator, trim=False) for line in lines)
    earlier = [row for row in earlier if any(map(is_value, row))]
    if len(earlier) < 2 or not any(last):
        return count
    place, width = len(last) - 1, min(map(len, earlier))
    if len(last) < width:
        is_cut = dialect.separator == SPACE or any(map(is_value, earlier[-1][place + 1 :]))
    else:
        is_cut = lines[-1].count('"') % 2 > lines[-2].count('"') % 2
    if is_cut or (place < width and _is_short(last[-1], [row[place] for row in earlier])):
        source.notes.append(f"left out line {count}, in the middle of which the file is cut off")
        return count - 1
    return count


def _is_short(cell: str, above: list[str]) -> bool:
    """Whether a cell lacks digits. People leave out the last line end too, and type 3 for 3.00."""
    if not all(map(is_value, above)) or not re.fullmatch(r"-|-?\d.*", cell):
        return False
    own, *shapes = (re.sub(r"\d", "0", each.lstrip("-")) for each in (cell, *above))
    if not (shapes[-1].startswith(own) and own != shapes[-1]):
        return False
    if not own.endswith("0"):
        return True
    if not re.fullmatch(r"0+([.,]0+)?", shapes[-1]):  # A date, or a number with an exponent
        return len(set(shapes)) == 1 and len(above) >= 3
    (whole, decimals), *others = (
        map(len, [*re.split("[.,]", shape), ""][:2]) for shape in (own, *shapes)
    )
    wholes, fractions = zip(*others, strict=True)
    value, before = (float(each.replace(",", ".")) for each in (cell, above[-1]))
    # With the digits that it lacks, -5 would follow on from -50.01.
    restored = value * 10.0 ** min(wholes[-1] - whole, 30)
    if decimals == 0 and abs(restored - before) < abs(value - before) / 2:
        return True
    is_fixed = len(set(fractions)) == 1 and len(above) >= 8
    return min(fractions) - decimals >= (1 if is_fixed else 3)
