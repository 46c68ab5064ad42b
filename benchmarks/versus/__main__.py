from benchmarks.versus.command import main

raise SystemExit(main())
