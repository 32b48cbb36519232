"""The open backlog: how fast a team closes defects of each age, and what that makes of the paths of new ones."""
