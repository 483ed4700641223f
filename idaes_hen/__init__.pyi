# The public interface. Type checkers read it, and so does __init__.py.
from .case.load import load_case as load_case
from .case.model import Case as Case
from .case.save import save_case as save_case
from .errors import ConvergenceError as ConvergenceError
from .errors import HenError as HenError
from .errors import InfeasibleError as InfeasibleError
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .network.files import load_network as load_network
from .network.model import Network as Network
from .studies.export import export_flowsheet as export_flowsheet
from .studies.extract import extract_case as extract_case
from .studies.mhex import design_mhex as design_mhex
from .studies.rate import rate as rate
from .studies.repair import repair as repair
from .studies.retrofit import retrofit as retrofit
from .studies.simulate import simulate as simulate
from .studies.sweep import sweep as sweep
from .studies.synthesize import synthesize as synthesize
from .studies.target import target as target
from .unit_models.expander import Expander as Expander
from .unit_models.heat_integration import HeatIntegration as HeatIntegration
from .unit_models.hen import HeatExchangerNetwork as HeatExchangerNetwork
from .unit_models.mhex import MultiStreamHeatExchanger as MultiStreamHeatExchanger
from .unit_models.validated_solve import solve_validated as solve_validated
from .unit_models.valve import Valve as Valve

__version__: str
