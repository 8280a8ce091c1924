"""Files to series and sampled curves to files."""

from .errors import FormatError
from .imu import read_imu
from .reading import read
from .series import Series

__all__ = ["FormatError", "Series", "read", "read_imu"]
