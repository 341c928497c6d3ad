"""What happened in one replication?"""

from pmsim.studies.trace import page as page
