"""What if the assumptions are wrong?"""

from pmsim.studies.stress import page as page
