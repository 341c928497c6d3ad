"""What does a policy cost?"""

from pmsim.studies.run import page as page
