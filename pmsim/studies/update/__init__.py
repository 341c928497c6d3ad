"""What does a log add to a prior belief?"""

from pmsim.studies.update import page as page
