from .experiments.api import experiment as experiment
from .experiments.result import Experiment as Experiment
from .planning.api import plan as plan
from .planning.result import Plan as Plan
from .reports import write_report as write_report
from .scenario import Scenario as Scenario
from .scenario_file import load_scenario as load_scenario
