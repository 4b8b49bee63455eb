from ._weighing import SearchedDay as SearchedDay, weigh_bursts as weigh_bursts
