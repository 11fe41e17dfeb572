package beeopt

import (
	"context"
	"io"
	"iter"
	"math"

	"google.golang.org/protobuf/proto"

	pb "beeopt/v1"
)

type (
	// An Archive holds the best trade-offs at one revision: all pages of the protocol's message.
	Archive = pb.Archive
	// A Trial is a design and all that is known of it.
	Trial = pb.Trial
)

// ArchiveOptions are the options of [Study.Archive] and [Study.Watch].
type ArchiveOptions struct {
	// MaxPoints thins the archive evenly to this many trials. By default all are given.
	MaxPoints int
	// ReferencePoint is where hypervolume is measured from, by objective.
	ReferencePoint Values
}

func (o ArchiveOptions) maxPoints() *int32 {
	if o.MaxPoints == 0 {
		return nil
	}
	return proto.Int32(int32(max(math.MinInt32, min(o.MaxPoints, math.MaxInt32))))
}

// Archive returns every feasible non-dominated trial or, with none feasible, the least violating.
func (s *Study) Archive(ctx context.Context, options ArchiveOptions) (*Archive, error) {
	first, err := call(ctx, s.client, s.client.studies.GetArchive, &pb.GetArchiveRequest{
		Study: s.ID, MaxPoints: options.maxPoints(), ReferencePoint: options.ReferencePoint,
	})
	if err != nil {
		return nil, err
	}
	return s.gather(ctx, first.Archive, first.NextPageToken)
}

// Watch yields the archive now and after changes, until the study is finished or it has yielded
// an error. A slow reader skips to the latest.
func (s *Study) Watch(ctx context.Context, options ArchiveOptions) iter.Seq2[*Archive, error] {
	request := &pb.WatchArchiveRequest{
		Study: s.ID, MaxPoints: options.maxPoints(), ReferencePoint: options.ReferencePoint,
	}
	return func(yield func(*Archive, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		latest := make(chan *pb.WatchArchiveResponse, 1)
		var ended error
		go func() {
			ended = s.drain(ctx, request, latest)
			close(latest)
		}()
		for first := range latest {
			archive, err := s.gather(ctx, first.Archive, first.NextPageToken)
			if !yield(archive, err) || err != nil {
				return
			}
		}
		if ended != nil {
			yield(nil, ended)
		}
	}
}

// drain keeps the newest message in latest, since gRPC's buffers would otherwise hold a backlog.
func (s *Study) drain(
	ctx context.Context, request *pb.WatchArchiveRequest, latest chan *pb.WatchArchiveResponse,
) error {
	var down outage
	for {
		stream, fault := s.client.studies.WatchArchive(ctx, request)
		for fault == nil {
			var first *pb.WatchArchiveResponse
			if first, fault = stream.Recv(); fault == io.EOF {
				return nil
			} else if fault == nil {
				down = outage{}
				select {
				case <-latest:
				default:
				}
				latest <- first
			}
		}
		if err := s.client.retrier.wait(ctx, &down, fault); err != nil {
			return err
		}
	}
}

func (s *Study) gather(ctx context.Context, archive *Archive, token string) (*Archive, error) {
	for token != "" {
		request := &pb.GetArchiveRequest{Study: s.ID, PageToken: token}
		page, err := call(ctx, s.client, s.client.studies.GetArchive, request)
		if err != nil {
			return nil, err
		}
		archive.Trials = append(archive.Trials, page.Archive.Trials...)
		token = page.NextPageToken
	}
	return archive, nil
}
