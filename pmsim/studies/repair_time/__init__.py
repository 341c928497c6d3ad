"""When does assuming instant repair mislead?"""

from pmsim.studies.repair_time import page as page
