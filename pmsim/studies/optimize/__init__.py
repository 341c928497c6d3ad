"""The `optimize` study: which settings of a policy are best?"""

from pmsim.studies.optimize import page as page
