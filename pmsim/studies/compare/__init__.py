"""Which policy is best?"""

from pmsim.studies.compare import page as page
