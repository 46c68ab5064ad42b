from eval.ablations.command import main

raise SystemExit(main())
