"""`python -m relgraph`."""

import sys

from relgraph._api.cli import main

sys.exit(main())
