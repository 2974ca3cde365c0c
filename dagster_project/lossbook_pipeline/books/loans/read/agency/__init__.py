"""The public loan files of Freddie Mac, Fannie Mae and LendingClub, read as downloaded."""
