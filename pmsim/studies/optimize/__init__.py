"""Which settings are best?"""

from pmsim.studies.optimize import page as page
