"""The `stress` study: what happens to a policy if its inputs or its model are wrong?"""

from pmsim.studies.stress import page as page
