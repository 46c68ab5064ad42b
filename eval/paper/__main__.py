from eval.paper.command import main

raise SystemExit(main())
