from eval.evidence.command import main

raise SystemExit(main())
