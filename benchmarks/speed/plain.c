/* The plain chain by hand: ARX(2, 2) regressor, RLS, two-sided CUSUM, covariance reset.
   It has no guard against missing samples or wind-up. */

#define N 4

long chain(long samples, const double *u, const double *y, long *alarms, double *last_theta)
{
    const double forgetting = 0.98, drift = 0.3, threshold = 3.0;
    double phi[N] = {0}, theta[N] = {0}, P[N][N] = {{0}}, rise = 0, fall = 0;
    long count = 0;
    for (int i = 0; i < N; i++) P[i][i] = 100;

    for (long t = 0; t < samples; t++) {
        double v[N], divisor = forgetting, error = y[t];
        for (int i = 0; i < N; i++) {
            double sum = 0;
            for (int j = 0; j < N; j++) sum += P[i][j] * phi[j];
            v[i] = sum;
            divisor += phi[i] * sum;
            error -= phi[i] * theta[i];
        }
        double share = 1 / divisor;
        for (int i = 0; i < N; i++) {
            theta[i] += v[i] * share * error;
            for (int j = 0; j < N; j++)
                P[i][j] = (P[i][j] - v[i] * v[j] * share) * (1 / forgetting);
        }

        rise = rise + error - drift;
        fall = fall - error - drift;
        rise = rise > 0 ? rise : 0;
        fall = fall > 0 ? fall : 0;
        if (rise > threshold || fall > threshold) {
            alarms[count++] = t;
            rise = fall = 0;
            for (int i = 0; i < N; i++) P[i][i] += 1;
        }

        phi[1] = phi[0], phi[0] = y[t];
        phi[3] = phi[2], phi[2] = u[t];
    }
    for (int i = 0; i < N; i++) last_theta[i] = theta[i];
    return count;
}
