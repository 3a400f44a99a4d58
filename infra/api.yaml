AWSTemplateFormatVersion: "2010-09-09"
Description: uam's HTTP API. The functions check keys themselves.

Parameters:
  Service: {Type: String}
  IngestFunction: {Type: String}
  ConfigFunction: {Type: String}
  SearchFunction: {Type: String}
  DashboardFunction: {Type: String}
  RequestsPerSecond: {Type: Number}
  LogRetentionDays: {Type: Number}

Resources:
  Api:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref Service
      ProtocolType: HTTP

  # Any other stage's name would reach the functions as part of the path.
  Stage:
    Type: AWS::ApiGatewayV2::Stage
    Properties:
      ApiId: !Ref Api
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref RequestsPerSecond
        ThrottlingBurstLimit: !Ref RequestsPerSecond
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLog.Arn
        # Nothing that a caller writes: the gateway would not escape it.
        Format: >-
          {"time":$context.requestTimeEpoch,"requestId":"$context.requestId","ip":"$context.identity.sourceIp",
          "method":"$context.httpMethod","route":"$context.routeKey","status":"$context.status",
          "bytes":"$context.responseLength","milliseconds":"$context.responseLatency",
          "error":"$context.error.responseType","functionStatus":"$context.integration.integrationStatus"}

  AccessLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/vendedlogs/${Service}-access
      RetentionInDays: !Ref LogRetentionDays

  ToIngest:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Ref IngestFunction
      PayloadFormatVersion: "2.0"
  MayInvokeIngest:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref IngestFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*
  SendEventsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/events", Target: !Sub "integrations/${ToIngest}"}
  SendRecordsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/ingest/{source}", Target: !Sub "integrations/${ToIngest}"}
  SendLineageRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /api/v1/lineage", Target: !Sub "integrations/${ToIngest}"}

  ToConfig:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Ref ConfigFunction
      PayloadFormatVersion: "2.0"
  MayInvokeConfig:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref ConfigFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*
  ExportsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/exports", Target: !Sub "integrations/${ToConfig}"}
  ExportRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/exports/{rest+}", Target: !Sub "integrations/${ToConfig}"}
  CollectorsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/collectors", Target: !Sub "integrations/${ToConfig}"}
  CollectorRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/collectors/{rest+}", Target: !Sub "integrations/${ToConfig}"}
  MonitorsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/monitors", Target: !Sub "integrations/${ToConfig}"}
  MonitorRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/monitors/{rest+}", Target: !Sub "integrations/${ToConfig}"}
  ChannelsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/channels", Target: !Sub "integrations/${ToConfig}"}
  ChannelRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/channels/{rest+}", Target: !Sub "integrations/${ToConfig}"}
  AlertsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/alerts", Target: !Sub "integrations/${ToConfig}"}
  AlertRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/alerts/{rest+}", Target: !Sub "integrations/${ToConfig}"}
  KeysRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/keys", Target: !Sub "integrations/${ToConfig}"}
  KeyRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/keys/{rest+}", Target: !Sub "integrations/${ToConfig}"}
  RegistryRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/registry/{rest+}", Target: !Sub "integrations/${ToConfig}"}
  TenantRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/tenant", Target: !Sub "integrations/${ToConfig}"}
  PublicKeyRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/tenant/public-key", Target: !Sub "integrations/${ToConfig}"}
  RejectionsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/rejections", Target: !Sub "integrations/${ToConfig}"}
  HealthRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /healthz", Target: !Sub "integrations/${ToConfig}"}
  OpenApiRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /openapi.json", Target: !Sub "integrations/${ToConfig}"}

  ToSearch:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Ref SearchFunction
      PayloadFormatVersion: "2.0"
  MayInvokeSearch:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref SearchFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*
  # POST still goes to ingest: a route that names the method wins.
  SearchEventsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/events", Target: !Sub "integrations/${ToSearch}"}
  GetEventRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/events/{id}", Target: !Sub "integrations/${ToSearch}"}
  AccessReportRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/reports/access", Target: !Sub "integrations/${ToSearch}"}
  ImmutaSearchRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /api/audit/rest/v1/search", Target: !Sub "integrations/${ToSearch}"}
  IndexRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/index", Target: !Sub "integrations/${ToSearch}"}
  RebuildIndexRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "ANY /v1/index/rebuild", Target: !Sub "integrations/${ToSearch}"}

  ToDashboard:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Ref DashboardFunction
      PayloadFormatVersion: "2.0"
  MayInvokeDashboard:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref DashboardFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*
  DashboardRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "$default", Target: !Sub "integrations/${ToDashboard}"}

Outputs:
  ApiId:
    Value: !Ref Api
  Url:
    Value: !GetAtt Api.ApiEndpoint
