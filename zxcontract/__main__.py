from zxcontract.cli.main import main

raise SystemExit(main())
