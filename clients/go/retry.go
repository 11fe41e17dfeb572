package beeopt

import (
	"context"
	"math/rand/v2"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
)

// A retrier decides whether and when a failed call is repeated.
type retrier struct {
	channel *grpc.ClientConn
	address string
	limit   time.Duration
}

// An outage is a run of failed tries. The zero value is none.
type outage struct {
	start time.Time
	delay time.Duration
}

// call makes a unary call, and repeats it through an outage.
func call[Request, Reply any](
	ctx context.Context,
	c *Client,
	method func(context.Context, *Request, ...grpc.CallOption) (*Reply, error),
	request *Request,
) (*Reply, error) {
	var down outage
	for {
		reply, fault := method(ctx, request)
		if fault == nil {
			return reply, nil
		}
		if err := c.retrier.wait(ctx, &down, fault); err != nil {
			return nil, err
		}
	}
}

// wait returns nil when the call that ended in fault should be made again.
func (r retrier) wait(ctx context.Context, down *outage, fault error) error {
	err := errorOf(fault)
	if _, timed := ctx.Deadline(); timed && err.Code == codes.DeadlineExceeded {
		return context.DeadlineExceeded // gRPC may notice before ctx does
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case r.channel.GetState() == connectivity.Shutdown:
		return errorf(codes.Canceled, "the connection to %s is closed", r.address)
	case err.Code != codes.Unavailable && err.Code != codes.Canceled: // a server that stops cancels
		return err
	case down.start.IsZero():
		*down = outage{time.Now(), 50 * time.Millisecond}
	}
	if time.Since(down.start) >= r.limit {
		return errorf(codes.Unavailable, "the server at %s has been unavailable for %v; "+
			"once it is back, the study goes on where it was (%s)", r.address, r.limit, err.Message)
	}
	sleep(ctx, down.delay/2+rand.N(down.delay/2))
	down.delay = min(2*down.delay, time.Second)
	return ctx.Err()
}

// sleep ends early with ctx.
func sleep(ctx context.Context, duration time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}
