import subprocess
import sys

import pymanopt_bezier as pb


def test_every_exported_name_exists():
    assert all(hasattr(pb, name) for name in pb.__all__)


def test_importing_leaves_scipy_s_filters_until_they_are_used():
    program = "import sys, pymanopt_bezier; print('scipy.ndimage' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["False"]


def test_importing_and_fitting_load_no_optional_library():
    program = (
        "import sys, pymanopt_bezier as pb, pymanopt_bezier.cli\n"
        "pb.fit_track([0, 1, 2], [0, 1, 3], [0, 1, 1]); "
        "print(*{'matplotlib', 'pandas', 'joblib', 'tqdm', 'dateutil', 'chardet'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
