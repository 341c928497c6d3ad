"""What does a failure log say?"""

from pmsim.studies.fit import page as page
