from eval.advice.command import main

raise SystemExit(main())
