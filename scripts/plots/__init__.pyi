from .equations import plot_equation as plot_equation
from .models import plot_prediction as plot_prediction
from .models import plot_training as plot_training
from .records import plot_record as plot_record
from .records import plot_spectra as plot_spectra
from .residuals import plot_evaluation as plot_evaluation
from .stations import plot_station as plot_station
from .suites import plot_suite as plot_suite
