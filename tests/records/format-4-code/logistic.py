from scipy import stats


class Logistic:
    def sample(self, rng, size):
        return rng.logistic(size=(size, 1))

    def log_density(self, x):
        return stats.logistic.logpdf(x).sum(axis=1)
