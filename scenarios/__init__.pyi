from .experiments.result import Experiment as Experiment
from .experiments.running import experiment as experiment
from .measuring import measure as measure
from .planning.planner import plan as plan
from .planning.result import Plan as Plan
from .saving.destination import write_report as write_report
from .scenario import Scenario as Scenario
from .scenario_file import load_scenario as load_scenario
