from windex_xr.cli import main

raise SystemExit(main())
