"""Is a formula right?"""

from pmsim.studies.validate import page as page
