"""The `compare` study: which of several policies is best?"""

from pmsim.studies.compare import page as page
