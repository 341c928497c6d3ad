"""A scenario prepared for the backends: its jobs are numbered, its names resolved, and unused features switched off."""
