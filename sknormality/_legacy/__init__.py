"""All that the pickles of earlier releases need. No other package knows of it."""

from sknormality._legacy.names import restore_old_names
from sknormality._legacy.state import migrate_on_unpickling

restore_old_names()
migrate_on_unpickling()
