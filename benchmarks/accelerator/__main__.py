from benchmarks.accelerator.command import main

raise SystemExit(main())
