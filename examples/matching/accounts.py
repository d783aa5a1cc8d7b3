"""Finds who owns each account of a chat service, from who writes to whom.

The office's network of 30 people is known. On the chat service, two of them have no account,
some pairs never write, and the names are hidden. Both networks are made up here, so that the
answer can be checked.
"""

import numpy as np

from quassign import match_graphs

PEOPLE = 30
ACCOUNTS = 28

random = np.random.default_rng(1)
colleagues = np.triu(random.random((PEOPLE, PEOPLE)) < 0.3, 1)
writers = colleagues & (random.random((PEOPLE, PEOPLE)) < 0.9)
owners = random.permutation(PEOPLE)[:ACCOUNTS].tolist()
office = colleagues | colleagues.T
chat = (writers | writers.T)[np.ix_(owners, owners)]

known = {owners[0]: 0, owners[1]: 1}
accounts = match_graphs(office, chat, seeds=known, seed=1)

for person in range(PEOPLE):
    answer = f"is user {accounts[person]}" if person in accounts else "has no account"
    print(f"Person {person} {answer}")
right = sum(owners[account] == person for person, account in accounts.items())
print(f"{right} of {ACCOUNTS} accounts were traced to their owners.")
