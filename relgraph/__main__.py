"""`python -m relgraph`."""

import sys

from relgraph._frontend.cli import main

sys.exit(main())
