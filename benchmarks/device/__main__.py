from benchmarks.device.command import main

raise SystemExit(main())
