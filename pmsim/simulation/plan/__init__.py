"""A scenario prepared for the engines: jobs numbered, names resolved, and unused features switched off."""
