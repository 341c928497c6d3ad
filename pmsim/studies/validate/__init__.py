"""The `validate` study, which checks a formula against simulation."""

from pmsim.studies.validate import page as page
