"""`python -m service` is the `quassign` command."""

import sys

from service.cli import main

sys.exit(main())
