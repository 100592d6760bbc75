from .api import sweep as sweep
from .result import Sweep as Sweep
from .result import open_sweep as open_sweep
