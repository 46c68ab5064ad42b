from jaxsim.cli.main import main

raise SystemExit(main())
