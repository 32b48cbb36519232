"""The open backlog: how fast a team closes defects of each age, and how many stay open on each path of new defects."""
