"""What does a log say of each component?"""

from pmsim.studies.components import page as page
