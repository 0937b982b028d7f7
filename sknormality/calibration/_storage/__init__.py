"""Where calibrations are kept: shipped tables, this process and the disk."""
