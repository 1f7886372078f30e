from hsigraph.cli import main

raise SystemExit(main())
