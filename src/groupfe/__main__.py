import sys

from groupfe.cli import main

sys.exit(main())
