"""The studies behind the manual's figures. Each prints its table when it is run."""
