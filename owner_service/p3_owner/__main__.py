from p3_owner.cli import main

if __name__ == "__main__":
    main()
